"""The public functions. They take input in any form, check it, and call the layers below."""
