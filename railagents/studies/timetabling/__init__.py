"""A timetable as planned: who needs which track when, and where there is room for more."""
