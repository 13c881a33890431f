"""What the stages agree on: settings, market rules, record types, tables and errors."""
