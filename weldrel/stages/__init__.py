"""What each rule does: read the plan and earlier tables, call the mathematics, write tables."""
