#include "control/topology/formats/dialect.h"

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/decimals.h"
#include "control/topology/formats/evidence.h"
#include "control/topology/formats/headings.h"
#include "control/topology/formats/lines.h"
#include "control/topology/formats/opening.h"
#include "control/topology/rows.h"
#include "control/topology/units.h"

namespace waypost {
namespace {

constexpr std::size_t sampled_rows = 2000;
constexpr std::size_t sampled_bytes = 4 << 20;
constexpr std::size_t most_title_rows = 10;

// In the order of preference: names hold commas and spaces far more often than the others.
constexpr std::array<std::pair<const char*, char>, 5> delimiters = {
    {{"tab", '\t'}, {"pipe", '|'}, {"semicolon", ';'}, {"comma", ','}, {"space", ' '}}};

// The first rows as one delimiter splits them.
struct Sample {
    Sample(std::string_view text, char tried) : delimiter(tried) {
        RowReader reader(text, delimiter);
        std::map<std::size_t, std::size_t> widths;
        std::size_t bytes = 0;
        for (Row row; rows.size() < sampled_rows && bytes < sampled_bytes && reader.next(row);) {
            for (const std::string& field : row.fields) {
                bytes += sizeof field + field.size();
            }
            comment = rows.empty() ? reader.comment() : comment;
            if (row.fields.size() >= 2 && !row.bad_quotes) {
                ++split;
                if (++widths[row.fields.size()] >= widths[width]) {
                    width = row.fields.size();
                }
            }
            rows.push_back(row);
        }
        regular = widths[width];
    }

    std::optional<std::size_t> known_header() const {
        for (std::size_t index = 0; index < std::min(rows.size(), most_title_rows); ++index) {
            if (known_headings(rows[index].fields)) {
                return index;
            }
        }
        return std::nullopt;
    }

    // Under the right delimiter, the names in the first column turn up in the second as well.
    std::size_t names_in_both_columns() const {
        std::array<std::set<std::string_view>, 2> names;
        for (const Row& row : rows) {
            if (row.fields.size() >= 2) {
                names[0].insert(row.fields[0]);
                names[1].insert(row.fields[1]);
            }
        }
        return std::ranges::count_if(names[0], [&](auto name) { return names[1].contains(name); });
    }

    bool has_loose_commas() const {
        return std::ranges::any_of(rows, [](const Row& row) {
            return std::ranges::any_of(row.fields, [](const std::string& field) {
                return field.starts_with(',') || field.ends_with(',');
            });
        });
    }

    char delimiter;
    std::vector<Row> rows;
    std::string_view comment;
    std::size_t split = 0;    // rows of two fields or more
    std::size_t width = 2;    // the commonest number of fields among those
    std::size_t regular = 0;  // rows of that width
};

Sample comma_or_space(Sample comma, Sample space, const GraphBuilder& builder) {
    const std::size_t by_comma = comma.names_in_both_columns();
    const std::size_t by_space = space.names_in_both_columns();
    if (space.has_loose_commas() || space.regular < comma.regular ||
        (by_comma > 0 && by_comma >= by_space)) {
        return comma;
    }
    if (by_space == 0 && space.regular == comma.regular) {
        builder.fail(
            "both commas and spaces could separate the fields; say which with "
            "--delimiter comma or --delimiter space");
    }
    return space;
}

// A file of one row may be a single link, but then its nodes are called "node1" or the like.
bool is_lone_header(const Row& row) {
    const std::optional<EndColumns> ends = paired_headings(row.fields);
    return ends && (row.fields[ends->first].find(' ') != std::string::npos ||
                    std::ranges::any_of(row.fields, [](const std::string& field) {
                        return names_a_measure(field) || names_a_port(field);
                    }));
}

Sample choose_delimiter(std::string_view text, const GraphBuilder& builder) {
    std::vector<Sample> samples;
    for (const auto& [name, delimiter] : delimiters) {
        if (builder.options().delimiter == name ||
            (builder.options().delimiter.empty() &&
             text.starts_with(fmt::format("sep={}\n", delimiter)))) {
            return {text, delimiter};
        }
    }
    std::size_t most_split = 0;
    for (const auto& [name, delimiter] : delimiters) {
        Sample sample(text, delimiter);
        if (sample.known_header() && (sample.split > 1 || sample.rows.back().fields.size() > 1)) {
            return sample;
        }
        if (sample.rows.size() == 1 && is_lone_header(sample.rows.front())) {
            return sample;
        }
        most_split = std::max(most_split, sample.split);
        samples.push_back(std::move(sample));
    }
    // A title or a broken row may stay in one piece.
    std::erase_if(samples, [&](const Sample& sample) { return sample.split * 2 <= most_split; });
    if (samples.empty()) {
        return {text, ' '};
    }
    const bool spaces_too = samples.back().delimiter == ' ';
    if (samples.front().delimiter == ',' && spaces_too) {
        return comma_or_space(samples.front(), samples.back(), builder);
    }
    // Typed columns are lined up with any mix of tabs and spaces.
    if (samples.front().delimiter == '\t' && spaces_too &&
        (samples.back().regular > samples.front().regular ||
         samples.back().width < samples.front().width)) {
        return samples.back();
    }
    return samples.front();
}

// Whether one of the row's first two fields is in the first two columns of a later row.
bool names_recur(std::string_view text, char delimiter, const Row& first) {
    const std::size_t ends = std::min<std::size_t>(2, first.fields.size());
    RowReader reader(text, delimiter);
    for (Row row; reader.next(row);) {
        row.fields.resize(2);
        if (row.line > first.line &&
            std::ranges::find_first_of(row.fields, std::span(first.fields).first(ends)) !=
                row.fields.end()) {
            return true;
        }
    }
    return false;
}

bool has_words_over_numbers(const Sample& sample, std::size_t index) {
    const std::vector<std::string>& top = sample.rows[index].fields;
    const std::span<const Row> below = std::span(sample.rows).subspan(index + 1);
    if (below.empty() || std::ranges::any_of(top, is_decimal)) {
        return false;
    }
    for (std::size_t column = 0; column < top.size(); ++column) {
        if (std::ranges::all_of(below, [&](const Row& row) {
                return column < row.fields.size() && is_decimal(row.fields[column]);
            })) {
            return true;
        }
    }
    return false;
}

// Headings such as "Node A" and "Node B", where no node below is called "node" and something.
bool names_two_ends(const Sample& sample, std::size_t index) {
    for (const char* word :
         {"node", "vertex", "end", "site", "device", "router", "host", "city", "id"}) {
        const auto has_word = [&](const std::string& field) {
            return lowercase(field).starts_with(word);
        };
        const auto uses_word = [&](const Row& row) {
            return std::ranges::any_of(row.fields, has_word);
        };
        if (std::ranges::count_if(sample.rows[index].fields, has_word) == 2 &&
            std::ranges::none_of(std::span(sample.rows).subspan(index + 1), uses_word)) {
            return true;
        }
    }
    return false;
}

// Beside the headings of ports, or over names that do not start as the headings do.
bool has_paired_headings(const Sample& sample, std::size_t index) {
    const std::vector<std::string>& top = sample.rows[index].fields;
    const std::optional<EndColumns> ends = paired_headings(top);
    if (!ends || std::ranges::any_of(top, is_decimal)) {
        return false;
    }
    constexpr std::size_t compared = 3;
    const auto is_alike = [&](const Row& row) {
        return std::ranges::any_of(row.fields, [&](const std::string& field) {
            return field.starts_with(top[ends->first].substr(0, compared)) ||
                   field.starts_with(top[ends->second].substr(0, compared));
        });
    };
    const auto is_port_heading = [](const std::string& field) {
        return names_a_port(field) && field.find_first_of("0123456789") == std::string::npos;
    };
    return std::ranges::any_of(top, is_port_heading) ||
           (top.size() > 2 &&
            std::ranges::none_of(std::span(sample.rows).subspan(index + 1), is_alike));
}

// Whether --columns gives names, and these are among the fields.
bool holds_named_columns(const Row& row, const std::string& columns) {
    const std::vector<std::string> names = split(columns, ',');
    return names.size() == 2 && std::ranges::all_of(names, [&](const std::string& name) {
               return !parse_integer(trimmed(name)) &&
                      std::ranges::count(row.fields, lowercase(trimmed(name)), lowercase) > 0;
           });
}

// Returns the index of the first row below the titles, and whether that is a header.
std::pair<std::size_t, bool> find_start(std::string_view text, const Sample& sample,
                                        GraphBuilder& builder) {
    const std::string& header = builder.options().header;
    if (header == "no") {
        return {0, false};
    }
    const auto stands_apart = [&](std::size_t index) {
        return !names_recur(text, sample.delimiter, sample.rows[index]);
    };
    const auto is_title = [&](std::size_t index) {
        const std::vector<std::string>& fields = sample.rows[index].fields;
        return fields.size() != sample.width && !sample.rows[index].bad_quotes &&
               (fields.size() < 2 || sample.delimiter == ' ') && stands_apart(index);
    };
    if (const std::optional<std::size_t> known = sample.known_header()) {
        if (*known == 0 || stands_apart(0)) {
            return {*known, true};
        }
    }
    std::size_t start = 0;
    while (start + 1 < std::min(sample.rows.size(), most_title_rows) && is_title(start)) {
        ++start;
    }
    if (header == "yes" || holds_named_columns(sample.rows[start], builder.options().columns)) {
        return {start, true};
    }
    const Row& row = sample.rows[start];
    if (sample.rows.size() == 1 && is_lone_header(row)) {
        return {start, true};
    }
    const bool is_paired = has_paired_headings(sample, start);
    if (is_paired && std::ranges::any_of(row.fields, names_a_port) && stands_apart(start)) {
        return {start, true};
    }
    if (start + 1 == sample.rows.size() || !stands_apart(start)) {
        return {start, false};
    }
    const bool is_header =
        is_paired || has_words_over_numbers(sample, start) || names_two_ends(sample, start);
    if (is_header) {
        builder.note(
            fmt::format("line {} is read as a header; --header no reads it as a link", row.line));
    } else if (std::ranges::none_of(row.fields, is_decimal)) {
        builder.note(
            fmt::format("line {} is read as a link, though it touches no other; --header "
                        "yes reads it as a header",
                        row.line));
    }
    return {start, is_header};
}

// SNAP and others name the columns in a comment.
std::vector<std::string> headings_in_comment(const Sample& sample) {
    Row row;
    const std::size_t start = sample.comment.find_first_not_of("#%/");
    if (start != std::string_view::npos) {
        RowReader(sample.comment.substr(start), sample.delimiter).next(row);
    }
    const bool fits = row.fields.size() == sample.width && known_headings(row.fields);
    return fits ? row.fields : std::vector<std::string>();
}

// A number on a line of its own counts the nodes or the links, and two count both.
void expect_counts_of_title(std::span<const Row> title, GraphBuilder& builder) {
    std::vector<std::size_t> counts;
    for (const Row& row : title) {
        const std::optional<std::int64_t> count =
            row.fields.size() == 1 ? parse_integer(row.fields.front()) : std::nullopt;
        if (count && *count >= 0) {
            counts.push_back(*count);
        }
    }
    if (counts.size() == 2) {
        builder.expect_nodes(counts[0]);
        builder.expect_links(counts[1]);
    } else if (counts.size() == 1) {
        builder.expect_nodes_or_links(counts[0]);
    }
}

// SNAP's "# Nodes: 6474 Edges: 13233".
void expect_counts_of_comment(std::string_view text, GraphBuilder& builder) {
    for (Lines line(text, {.comments = "", .symbols = "#"}); line.next() && line[0] == "#";) {
        if (line.is(1, "nodes:") && line.whole(2) && line.is(3, "edges:") && line.whole(4)) {
            builder.expect_nodes(line.whole(2).value_or(0));
            builder.expect_links(line.whole(4).value_or(0), "edge", true);
        }
    }
}

void choose_ends(Dialect& dialect, const Sample& sample, GraphBuilder& builder) {
    const std::string& columns = builder.options().columns;
    const std::optional<EndColumns> known = known_headings(dialect.names);
    const std::optional<EndColumns> named = known ? known : paired_headings(dialect.names);
    dialect.ends_are_named = named || !columns.empty();
    if (!columns.empty()) {
        const std::size_t comma = columns.find(',');
        if (comma == std::string::npos) {
            builder.fail("--columns takes the two ends of a link, as in --columns 1,2");
        }
        dialect.from = find_column(dialect, columns.substr(0, comma), builder);
        dialect.to = find_column(dialect, columns.substr(comma + 1), builder);
    } else if (named) {
        std::tie(dialect.from, dialect.to) = *named;
    } else if (dialect.names.size() > 2 && sample.names_in_both_columns() == 0) {
        builder.fail(
            fmt::format("cannot tell which of the columns {} are the ends of a link; say "
                        "so with --columns, as in --columns 1,2",
                        excerpt(joined(dialect.names))));
    }
    if (dialect.from == dialect.to) {
        builder.fail("--columns needs two different columns");
    }
}

}  // namespace

std::vector<std::string> delimiter_names() {
    std::vector<std::string> names;
    for (const auto& [name, delimiter] : delimiters) {
        names.emplace_back(name);
    }
    return names;
}

std::size_t find_column(const Dialect& dialect, std::string_view wanted,
                        const GraphBuilder& builder) {
    const auto named = std::ranges::find(dialect.names, lowercase(trimmed(wanted)), lowercase);
    if (named != dialect.names.end()) {
        return named - dialect.names.begin();
    }
    const std::int64_t number = parse_integer(trimmed(wanted)).value_or(0);
    if (number < 1 || static_cast<std::size_t>(number) > dialect.width) {
        builder.fail(
            fmt::format("there is no column '{}': the columns are {}1 to {}{}", wanted,
                        dialect.names.empty() ? "" : excerpt(joined(dialect.names)) + ", or ",
                        dialect.width, did_you_mean(wanted, dialect.names)));
    }
    return number - 1;
}

Dialect detect_dialect(std::string_view text, GraphBuilder& builder) {
    if (const std::optional<std::size_t> line = ucinet_links_start(text)) {
        std::string_view data = text;
        for (std::size_t skipped = 1; skipped < *line; ++skipped) {
            skip_past(data, "\n");
        }
        const Sample below = choose_delimiter(data, builder);
        builder.note(fmt::format("skipped the title above line {}", *line));
        return {.delimiter = below.delimiter, .first_line = *line, .width = below.width};
    }
    const Sample sample = choose_delimiter(text, builder);
    Dialect dialect{.delimiter = sample.delimiter, .width = sample.width};
    if (sample.rows.empty()) {
        builder.fail("expected a topology, found no nodes");
    }
    if (text.starts_with("%%MatrixMarket")) {
        // The first row holds the sizes.
        dialect.first_line = sample.rows.front().line + 1;
        return dialect;
    }
    expect_counts_of_comment(text, builder);
    const auto [start, has_header] = find_start(text, sample, builder);
    const Row& row = sample.rows[start];
    if (start > 0 && !text.starts_with("sep=")) {
        builder.note(fmt::format("skipped the title above line {}", row.line));
        expect_counts_of_title(std::span(sample.rows).first(start), builder);
    }
    dialect.first_line = row.line + (has_header ? 1 : 0);
    dialect.names = has_header ? row.fields : headings_in_comment(sample);
    dialect.width = has_header ? row.fields.size() : sample.width;
    choose_ends(dialect, sample, builder);
    return dialect;
}

}  // namespace waypost
