#include "control/topology/formats/evidence.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/topology/decimals.h"
#include "control/topology/formats/lines.h"
#include "control/topology/matrix.h"
#include "control/topology/rows.h"

namespace waypost {
namespace {

constexpr std::size_t weighed_rows = 2000;
constexpr std::size_t weighed_fields = 100'000;
constexpr std::size_t most_plain_columns = 8;

[[noreturn]] void refuse_as(GraphBuilder& builder, std::string_view looks, std::string_view cure) {
    builder.fail(
        fmt::format("expected a link to a line, found what looks like {}; {}{}if the first two "
                    "fields of every line are a link, say so with --format edges",
                    looks, cure, cure.empty() ? "" : ", or "));
}

struct UcinetPreamble {
    std::size_t lines = 0;
    bool lists_links = false;
};

// From "DL" to "data:".
UcinetPreamble ucinet_preamble(std::string_view text) {
    Lines line(text, {.symbols = "=,:"});
    if (!line.next() || !line.is(0, "dl")) {
        return {};
    }
    bool lists_links = false;
    do {
        for (std::size_t index = 0; index < line.size(); ++index) {
            lists_links = lists_links || line.is(index, "edgelist1") || line.is(index, "el1");
            if (line.is(index, "data") && line[index + 1] == ":") {
                return {line.number(), lists_links};
            }
        }
    } while (line.next());
    return {};
}

// A comment names a node, and the rows below it that node's neighbors, each with a weight or not.
bool is_lgl(std::string_view text) {
    std::set<std::string_view> heads;
    std::set<std::string_view> neighbors;
    std::string_view head;
    Lines line(text, {.comments = "", .symbols = "#"});
    while (line.number() < weighed_rows && line.next()) {
        if (line[0] == "#" && line.size() == 2) {
            heads.insert(head = line[1]);
        } else if (head.empty() || line[0] == head || line.size() > 2 ||
                   (line.size() == 2 && !is_decimal(line[1]))) {
            return false;
        } else {
            neighbors.insert(line[0]);
        }
    }
    return heads.size() > 1 &&
           std::ranges::any_of(heads, [&](auto name) { return neighbors.contains(name); });
}

// At least 3 by 3, with zeros down the diagonal; or so long that it can be nothing else.
bool holds_flat_matrices(std::string_view text) {
    constexpr std::size_t lines_asked = 3;
    Lines line(text);
    std::size_t seen = 0;
    for (; seen < lines_asked && line.next(); ++seen) {
        const std::vector<std::string_view> cells = numbers_in_line(line.text());
        const std::size_t side = side_of_square(cells.size());
        if (side < 3) {
            return false;
        }
        for (std::size_t node = 0; side < 5 && node < side; ++node) {
            if (read_numeral(cells[node * (side + 1)]).value.any() != 0) {
                return false;
            }
        }
    }
    return seen > 0;
}

struct ColumnSample {
    std::set<std::string> values;
    std::size_t cells = 0;
    std::size_t numbers = 0;
    std::size_t fractions = 0;
    std::size_t signs = 0;  // such as "=" and "->", and keys such as "name:"

    void add(const std::string& field) {
        const auto is_mark = [](char symbol) {
            return std::string_view("=:<>-+*|~").find(symbol) != std::string_view::npos;
        };
        values.insert(field);
        ++cells;
        if (is_decimal(field)) {
            ++numbers;
            const double value = read_numeral(field).value.any();
            fractions += value != std::floor(value) ? 1 : 0;
        } else if (std::ranges::all_of(field, is_mark) ||
                   (field.ends_with(':') && !field.ends_with("::"))) {
            ++signs;
        }
    }
    bool is_numbers() const { return cells > 0 && numbers == cells; }
    bool is_words() const { return cells > 0 && numbers == 0; }
    std::size_t shared_with(const ColumnSample& other) const {
        return std::ranges::count_if(
            values, [&](const std::string& value) { return other.values.contains(value); });
    }
};

// Not values with units, nor NetworkX's dictionaries.
bool holds_names(const ColumnSample& column) {
    const std::string& first = *column.values.begin();
    return !read_numeral(first).value.exist() && !first.starts_with('{') && !is_placeholder(first);
}

// Where the names cannot tell a star from SIF, the usual words of SIF do.
bool is_sif_kind(const std::string& word) {
    return word == "pp" || word == "pd" || lowercase(word).starts_with("interact");
}

class Evidence {
public:
    Evidence(std::string_view text, const Dialect& dialect, GraphBuilder& builder)
        : builder_(builder) {
        RowReader reader(text, dialect.delimiter);
        std::size_t fields = 0;
        Row row;
        while (rows_.size() < weighed_rows && fields < weighed_fields && reader.next(row)) {
            if (row.line < dialect.first_line || row.fields.size() < 2) {
                continue;
            }
            columns_.resize(std::max(columns_.size(), row.fields.size()));
            for (std::size_t column = 0; column < row.fields.size(); ++column) {
                if (!row.fields[column].empty()) {
                    columns_[column].add(row.fields[column]);
                }
            }
            fields += row.fields.size();
            rows_.push_back(row.fields);
        }
        is_whole_ = !reader.next(row);
    }

    void require() const {
        if (rows_.empty()) {
            return;
        }
        require_names();
        require_best_pair();
        require_joining();
    }

private:
    std::size_t in_both_ends() const { return columns_[0].shared_with(columns_[1]); }

    // Whether most names of one end turn up at the other too.
    bool ends_mingle() const {
        return in_both_ends() > 0 &&
               2 * in_both_ends() >= std::min(columns_[0].values.size(), columns_[1].values.size());
    }

    // The ends are names, not measurements or punctuation.
    void require_names() const {
        if (rows_.front().front().empty() && rows_.front().size() > 2 && columns_[0].cells > 0) {
            refuse_as(builder_, "a matrix, but not a square one with the same labels on both sides",
                      "correct its rows");
        }
        for (const std::size_t end : {0, 1}) {
            const ColumnSample& column = columns_[end];
            const ColumnSample& other = columns_[1 - end];
            // Ids such as 1.1 and 1.2 are at both ends, and a short list of them may be a star.
            const bool dotted_ids =
                other.fractions > 0 && columns_.size() <= 3 &&
                (ends_mingle() ||
                 (rows_.size() > 1 && (column.values.size() == 1 || other.values.size() == 1)));
            if (column.is_numbers() && column.fractions > 0 && !dotted_ids &&
                (!ends_mingle() || 2 * column.fractions > column.cells)) {
                refuse_as(builder_, fmt::format("measurements in column {}, not nodes", end + 1),
                          columns_.size() > 2 ? "name the ends with --columns" : "");
            }
            if (2 * column.signs > column.cells && in_both_ends() == 0) {
                refuse_as(builder_,
                          fmt::format("keys or signs such as '{}' in column {}, not nodes",
                                      excerpt(*column.values.begin()), end + 1),
                          columns_.size() == 3 && end == 1
                              ? "say --columns 1,3 if those two are the ends"
                              : "");
            }
        }
    }

    // No other column has a better claim to be an end. Numbers have none against numbers, because
    // small weights are the ids of some nodes by chance.
    void require_best_pair() const {
        if (columns_.size() < 3) {
            return;
        }
        const ColumnSample& first = columns_[0];
        const ColumnSample& second = columns_[1];
        const bool ends_differ = first.is_numbers() && second.is_words();
        std::size_t best = in_both_ends();
        std::size_t rival = 0;
        for (std::size_t index = 2; index < columns_.size(); ++index) {
            const std::size_t shared = columns_[index].shared_with(first);
            if (shared > best && (!columns_[index].is_numbers() || ends_differ) &&
                2 * shared > in_both_ends() * 3) {
                best = shared;
                rival = index;
            }
        }
        if (rival == 0 && in_both_ends() == 0 && columns_[2].is_words()) {
            const std::size_t thirds = columns_[2].values.size();
            const bool ports_twice =
                columns_.size() > 3 &&
                (second.shared_with(columns_[3]) > 0 ||
                 (first.is_words() && second.is_numbers() && columns_[3].is_numbers()));
            const bool kind_between = rows_.size() > 2 && thirds > second.values.size() &&
                                      thirds >= first.values.size() && holds_names(columns_[2]) &&
                                      first.values.size() < rows_.size() &&
                                      2 * second.values.size() < rows_.size();
            rival = ports_twice || kind_between || std::ranges::all_of(second.values, is_sif_kind)
                        ? 2
                        : 0;
            if (rival == 0 && thirds >= second.values.size() && rows_.size() > 1 &&
                holds_names(columns_[2])) {
                builder_.note(
                    "no name is in both of the first two columns, which are read as the ends; "
                    "--columns 1,2 confirms that, and --columns 1,3 takes the third");
            }
        }
        if (lists_neighbors()) {
            refuse_as(builder_, "a list of each node's neighbors", "give each link its own line");
        }
        if (rival != 0) {
            refuse_as(builder_,
                      fmt::format("nodes in the columns 1 and {}, with ports or, as in SIF, kinds "
                                  "of links between them",
                                  rival + 1),
                      fmt::format("say --columns 1,{} if those two are the ends", rival + 1));
        }
    }

    // Each row is that of another node, and every node in it names that one in its own row.
    bool lists_neighbors() const {
        if (!is_whole_ || rows_.size() < 3 || columns_[0].values.size() != rows_.size()) {
            return false;
        }
        std::set<std::pair<std::string_view, std::string_view>> arcs;
        for (const std::vector<std::string>& row : rows_) {
            // Three links with small weights can be so by chance, but seldom in order too.
            if (rows_.size() == 3 && columns_[0].is_numbers() &&
                !std::is_sorted(row.begin() + 1, row.end())) {
                return false;
            }
            for (std::size_t index = 1; index < row.size(); ++index) {
                if (row[index] == row[0] || !arcs.emplace(row[0], row[index]).second) {
                    return false;
                }
            }
        }
        return std::ranges::all_of(arcs, [&](const auto& arc) {
            return arcs.contains({arc.second, arc.first});
        });
    }

    // The rows join nodes into a network.
    void require_joining() const {
        const ColumnSample& first = columns_[0];
        const ColumnSample& second = columns_[1];
        std::set<std::pair<std::string_view, std::string_view>> links;
        std::size_t loops = 0;
        for (const std::vector<std::string>& row : rows_) {
            if (row[0] == row[1]) {
                ++loops;
            } else {
                links.emplace(std::minmax(row[0], row[1]));
            }
        }
        const bool all_numbers = std::ranges::all_of(columns_, &ColumnSample::is_numbers);
        const bool is_star = first.values.size() == 1 || second.values.size() == 1;
        const bool is_wide = columns_.size() > most_plain_columns &&
                             (loops > 0 || rows_.size() < 3 || !(ends_mingle() || is_star));
        const bool hardly_links =
            columns_.size() > 2 && rows_.size() > 2 && loops > 0 && links.size() <= 1 && is_whole_;
        const bool scattered = columns_.size() > 3 && rows_.size() > 3 && in_both_ends() == 0 &&
                               first.values.size() == rows_.size() &&
                               second.values.size() == rows_.size();
        if (all_numbers && (is_wide || hardly_links || scattered)) {
            refuse_as(builder_, "a table of numbers, or a matrix that is not square",
                      "name the ends with --columns");
        }
        // Each name has one number, or each number one name, so that no two rows make a path.
        const bool ends_differ =
            (first.is_words() && second.is_numbers()) || (first.is_numbers() && second.is_words());
        if (ends_differ && !is_star && rows_.size() > 2 && first.values.size() == rows_.size()) {
            refuse_as(builder_, "a table of nodes and their values", "");
        }
    }

    GraphBuilder& builder_;
    std::vector<std::vector<std::string>> rows_;
    std::vector<ColumnSample> columns_;
    bool is_whole_ = false;  // the sample is all of the file
};

}  // namespace

bool is_ucinet(std::string_view text) {
    return ucinet_preamble(text).lines > 0;
}

std::optional<std::size_t> ucinet_links_start(std::string_view text) {
    const UcinetPreamble preamble = ucinet_preamble(text);
    return preamble.lists_links ? std::optional(preamble.lines + 1) : std::nullopt;
}

void refuse_known_layouts(std::string_view text, GraphBuilder& builder) {
    if (holds_flat_matrices(text)) {
        refuse_as(builder, "traffic matrices, one to a line",
                  "give the file to `compare TOPO --demands FILE`");
    }
    if (is_ucinet(text) && !ucinet_links_start(text)) {
        builder.fail(
            "this is UCINET's DL, which is read only as a list of links (`edgelist1`); save it as "
            "Pajek, or if it holds an adjacency matrix, read that with --format matrix");
    }
    if (is_lgl(text)) {
        refuse_as(builder, "LGL, where `# node` stands above that node's neighbors",
                  "save it as GraphML or NCOL");
    }
}

void require_evidence_of_links(std::string_view text, const Dialect& dialect,
                               GraphBuilder& builder) {
    builder.at_line(0);
    Evidence(text, dialect, builder).require();
}

}  // namespace waypost
