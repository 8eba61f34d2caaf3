"""How this app uses the database: which one, transactions, and compiled statements."""
