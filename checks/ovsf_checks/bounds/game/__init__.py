"""The game between an adversary and every online algorithm at once."""
