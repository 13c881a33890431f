"""A battery's day-ahead schedule, alone or beside a farm."""
