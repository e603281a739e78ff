"""Bytes in and out: any encoding is read, and a write is all or nothing."""
