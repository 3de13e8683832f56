"""What-if calculations: plain cases in, plain tables out."""
