"""Tables in no publisher's fixed layout, read by what their columns are named and hold."""
