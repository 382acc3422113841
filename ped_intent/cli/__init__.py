"""The ped-intent command."""
