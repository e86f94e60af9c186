# What a column's storage hides: 64-bit integers, and codes that are declared to mean missing.
# The package that made the column need not be loaded, so its methods are not relied on.
as_measured <- function(values) {
  if (inherits(values, "integer64")) {
    # Without bit64's methods, its bits would be read as those of doubles.
    loadNamespace("bit64")
    return(as.double(values))
  }
  blank_codes(values, attr(values, "na_values", TRUE), attr(values, "na_range", TRUE))
}

blank_codes <- function(values, codes, range, stored = c(unclass(values))) {
  if (length(codes) + length(range) == 0) {
    return(values)
  }
  within <- if (length(range) > 0) stored >= range[1] & stored <= range[2] else FALSE
  blanked <- replace(unclass(values), which(stored %in% codes | within), NA)
  structure(blanked, class = oldClass(values))
}

as_table <- function(data) {
  table <- as.data.frame(data, optional = TRUE)
  columns <- lapply(table, as_measured)
  # foreign::read.spss() keeps the declarations on the table, and makes factors of labelled codes.
  declared <- attr(data, "missings", TRUE)
  for (name in intersect(names(declared), names(table))) {
    labels <- attr(data, "label.table", TRUE)[[name]]
    columns[[name]] <- blank_spss_codes(columns[[name]], declared[[name]], labels)
  }
  structure(columns, class = "data.frame", row.names = .row_names_info(table, 0L))
}

blank_spss_codes <- function(values, declared, labels) {
  codes <- declared$value
  if (grepl("^(range|low|high)", declared$type)) {
    codes <- c(if (startsWith(declared$type, "low")) -Inf, codes)
    codes <- append(codes, if (startsWith(declared$type, "high")) Inf, 1)
    range <- codes[1:2]
    codes <- codes[-(1:2)]
  } else {
    range <- NULL
  }
  if (!is.factor(values)) {
    return(blank_codes(values, codes, range))
  }
  # A level is a code's label, or the code itself where it has none.
  stored <- ifelse(levels(values) %in% names(labels), labels[levels(values)], levels(values))
  blank_codes(values, codes, range, utils::type.convert(stored, as.is = TRUE)[unclass(values)])
}
