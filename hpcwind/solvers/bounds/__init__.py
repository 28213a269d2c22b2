"""Upper bounds on the NPV that need no search. They are wide, but every run has one."""
