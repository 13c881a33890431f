"""The work, one subpackage a stage. Nothing here touches the warehouse or needs Prefect."""
