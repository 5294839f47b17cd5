"""When each error becomes known and each variable is decided, and the checks that those stages are right."""
