"""The HTML report and the offer export."""
