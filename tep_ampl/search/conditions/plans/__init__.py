"""Finding schedules that pass in every condition."""
