"""Reading an asset's inputs from the warehouse, as they were known and as they turned out."""
