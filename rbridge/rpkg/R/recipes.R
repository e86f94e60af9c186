# How a formula's transforms are computed for new rows. A recipe is plain data: the `call`, with
# what it learned from the fit's rows written into it, the `columns` that it reads, and the `label`
# of its result.

recipes_of <- function(terms, values, scope) {
  calls <- vapply(terms, is.call, TRUE)
  recipes <- Map(recipe_of, terms[calls], names(values)[calls], values[calls], list(scope))
  Filter(Negate(is.null), recipes)
}

# A transform that reads other rows, such as x - mean(x), has none: it would come out differently.
recipe_of <- function(term, label, value, scope) {
  columns <- row_variables(term, scope)
  variables <- variables_of(term, scope)
  constants <- Filter(is.atomic, variables[setdiff(names(variables), names(columns))])
  call <- do.call(substitute, list(stats::makepredictcall(value, term), constants))
  recipe <- list(call = call, columns = names(columns), label = label)
  whole <- split_all(stats::setNames(list(value), label))
  repeats <- function(rows) {
    part <- follow(recipe, list2DF(lapply(columns, `[`, rows)), scope$enclosure)
    same <- \(a, b) isTRUE(all.equal(as.vector(a), as.vector(b[rows])))
    identical(names(part), names(whole)) && all(mapply(same, part, whole))
  }
  size <- scope$rows
  trials <- c(list(seq_len(size / 2), size:1), as.list(round(seq(1, size, length.out = 5))))
  sound <- tryCatch(
    suppressWarnings(length(columns) > 0 && all(vapply(trials, repeats, TRUE))),
    error = function(condition) FALSE
  )
  if (sound) c(recipe, list(results = names(whole)))
}

follow <- function(recipe, data, enclosure) {
  scope <- list(data = data, enclosure = enclosure, rows = nrow(data))
  split_all(stats::setNames(list(evaluate_term(recipe$call, scope)), recipe$label))
}

# Python names any predictor that is still lacking.
new_predictors <- function(fit, newdata, enclosure) {
  newdata <- as_table(newdata)
  check_distinct(c(fit$table$term, unlist(lapply(fit$recipes, `[[`, "columns"))), newdata)
  columns <- split_all(as.list(newdata[vapply(newdata, NCOL, 0) > 1]))
  columns <- c(as.list(newdata), columns)
  for (recipe in fit$recipes) {
    lacking <- setdiff(recipe$columns, names(newdata))
    if (length(lacking) == 0) {
      columns[recipe$results] <- follow(recipe, newdata, enclosure)
    } else if (!all(recipe$results %in% names(columns))) {
      stop_unknown(lacking[1], names(newdata))
    }
  }
  used <- columns[as_utf8(names(columns)) %in% fit$table$term]
  if (length(used) == 0) {
    stop_unknown(fit$table$term[1], names(newdata))
  }
  structure(list2DF(used), row.names = attr(newdata, "row.names"))
}
