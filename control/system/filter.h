// Runs a user's program that reads standard input and answers on standard output.
#pragma once

#include <string>
#include <vector>

namespace waypost {

// Splits at spaces as a shell does, with its quotes and backslashes, but expands nothing. Throws
// InputError for an open quote.
std::vector<std::string> command_words(const std::string& line);

struct Filter {
    std::vector<std::string> words;
    std::string folder;  // where it runs
    double seconds = 0;  // its time limit
};

// Returns its output. Throws Failure, with words that follow the program's name, if it fails or
// takes too long. Nothing that it has started outlives it.
std::string run_filter(const Filter& filter, const std::string& input);

}  // namespace waypost
