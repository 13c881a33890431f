"""The services that data is downloaded from, each with its requests and its rules."""
