"""Campaigns: many cases, each with every combination of some swept values. Each of those is a *run*."""

# Named here, so that the command can start loading it before it imports anything heavy.
CAMPAIGN_WORKER = "hpcwind.campaign.worker:solve_runs"
