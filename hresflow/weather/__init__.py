"""Weather generators: each fits a record, and samples any year by its number."""
