"""How the cells of a stack workbook look to its author, where that changes what they mean."""
