"""The pressure parts whose life is counted: headers, tubes and their steels."""
