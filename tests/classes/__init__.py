"""The classes and griddata."""
