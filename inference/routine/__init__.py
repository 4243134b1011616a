"""A wearer's routine: sleep, nights, days and bouts."""
