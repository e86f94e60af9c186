"""From a table and its posterior to answers: questions, rules, diagnostics and warnings."""
