"""What clients have subscribed to, and which entries each subscription gets."""
