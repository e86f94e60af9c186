"""The default model of files of format 1, which is kept to answer new questions from them."""
