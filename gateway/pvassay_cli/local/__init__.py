"""What the commands for local files share: their site, their files, their columns and their outputs."""
