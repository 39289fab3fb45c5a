"""The record of uploads: receipts, rejected rows and displaced values."""
