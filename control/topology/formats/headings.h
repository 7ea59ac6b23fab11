// What the headings of an edge list say about its columns.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace waypost {

using EndColumns = std::pair<std::size_t, std::size_t>;

// The two ends, under headings such as "source" and "target", which no link is taken to have.
std::optional<EndColumns> known_headings(const std::vector<std::string>& fields);

// The two ends, under headings such as "Device A" and "Device B", or "host" and "remote_host".
// These could be the names of nodes too.
std::optional<EndColumns> paired_headings(const std::vector<std::string>& fields);

// As "local_port" and "Interface A" do.
bool names_a_port(const std::string& heading);

// For each column, the one that holds its unit, under "unit" or as "rate_unit" beside "rate".
std::vector<std::optional<std::size_t>> unit_columns(const std::vector<std::string>& headings,
                                                     EndColumns ends);

}  // namespace waypost
