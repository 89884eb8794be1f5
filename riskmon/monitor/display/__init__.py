"""What the plan of work and the account share: profiles in figures, in words and in charts."""
