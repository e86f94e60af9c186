# Columns cross as doubles, with NaN for every kind of NA, and a `kind` that restores their type.

encode_table <- function(frame) {
  list(
    rows = encode_column(attr(frame, "row.names"), "row"),
    columns = unname(Map(encode_column, frame, as_utf8(names(frame))))
  )
}

encode_column <- function(values, name) {
  values <- as_measured(values)
  kind <- column_kind(values, name)
  absent <- is.na(values)
  if (kind == "text") {
    values <- factor(unclass(values), unique(unclass(values)))
  }
  # addNA() makes a level of NA, which is.na() then overlooks.
  labels <- if (is.factor(values)) levels(values)[!is.na(levels(values))] else character()
  numbers <- switch(kind,
    text = ,
    factor = ,
    ordered = match(levels(values), labels)[unclass(values)] - 1,
    time = as.double(as.POSIXct(values)),
    as_numbers(values)
  )
  numbers[absent] <- NaN
  list(name = name, kind = kind, values = writeBin(numbers, raw()), levels = as_texts(labels))
}

# A labelled column of haven's is a number whose class forbids as.double().
as_numbers <- function(values) {
  as.double(unclass(values))
}

column_kind <- function(values, name) {
  if (is.factor(values)) {
    return(if (is.ordered(values)) "ordered" else "factor")
  }
  if (inherits(values, c("Date", "POSIXt"))) {
    return("time")
  }
  switch(typeof(values),
    character = "text",
    logical = "logical",
    integer = ,
    double = "number",
    stop_data(
      "Column '", name, "' is of type ", typeof(values),
      ". Make it numeric, logical, character or a factor, or leave it out."
    )
  )
}

# Returns a named list of vectors. A matrix or a data frame gives one for each of its columns.
split_columns <- function(values, name, prefix = name) {
  if (inherits(values, "Surv")) {
    stop_data("'", name, "' holds censored times, which can only be the response.")
  }
  if (length(dim(values)) > 2) {
    stop_data("'", name, "' has more than two dimensions. Reshape it to one row per observation.")
  }
  if (length(dim(values)) < 2) {
    return(stats::setNames(list(values), name))
  }
  positions <- seq_len(ncol(values))
  columns <- if (is.data.frame(values)) as.list(values) else lapply(positions, \(j) values[, j])
  given <- if (is.null(colnames(values))) character(ncol(values)) else colnames(values)
  labels <- ifelse(nzchar(given), paste0(prefix, given), paste0(name, positions))
  if (ncol(values) == 1 && (nzchar(prefix) || !nzchar(given))) {
    labels <- name
  }
  split_all(stats::setNames(columns, labels))
}

split_all <- function(variables) {
  do.call(c, c(list(list()), unname(Map(split_columns, variables, names(variables)))))
}

# A list, because reticulate turns a vector of length one into a scalar.
as_texts <- function(text) {
  as.list(as_utf8(text))
}

# In a C locale, enc2utf8() would spell out the bytes of text that is UTF-8 already.
as_utf8 <- function(text) {
  text <- as.character(text)
  unmarked <- Encoding(text) == "unknown" & validUTF8(text) & !l10n_info()[["Latin-1"]]
  text[unmarked] <- iconv(text[unmarked], "UTF-8", "UTF-8")
  # Bytes that are no text in any known encoding stay distinct, as <e9>.
  iconv(enc2utf8(text), "UTF-8", "UTF-8", sub = "byte")
}

check_distinct <- function(wanted, data) {
  for (name in intersect(wanted, names(data)[duplicated(names(data))])) {
    stop_data("Several columns are called '", name, "'. Give each a name of its own.")
  }
}

stop_data <- function(...) {
  stop(errorCondition(paste0(...), class = c("pycmi_DataError", "pycmi_error")))
}

stop_unknown <- function(name, known) {
  nearest <- known[which.min(utils::adist(name, known, ignore.case = TRUE))]
  hint <- if (length(nearest) > 0) paste0(" Did you mean '", nearest, "'?")
  stop_data("There is no column '", name, "'.", hint)
}
