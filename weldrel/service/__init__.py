"""The frames in service: operating conditions, the fleet and inspections."""
