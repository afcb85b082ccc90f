"""One subcommand a module. Each imports the library inside its function, to keep --help quick."""
