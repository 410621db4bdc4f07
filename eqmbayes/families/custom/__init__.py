"""What the families that users write in PyTensor share."""
