"""What a compiled model needs to run. It imports only numpy, and is copied into generated/."""
