"""From a publisher's or a user's file to validated rows."""
