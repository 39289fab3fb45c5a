"""What every HTTP app of the platform is made of."""
