"""The classes and functions that ``symq`` exports. They read text and call the layers below."""
