"""Files to and from models."""
