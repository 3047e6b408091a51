"""A sparse graph under hidden factors (Chandrasekaran, Parrilo and Willsky 2012)."""
