# Writes the R files in this folder. Run it here, with the packages network and igraph.
pupils <- c("p1", "p2", "p3", "p4")
first <- second <- matrix(0, 4, 4, dimnames = list(pupils, pupils))
first[rbind(c(1, 2), c(2, 3), c(4, 1))] <- 1
second[rbind(c(1, 2), c(2, 1), c(3, 4))] <- 1
age <- c(11, 12, NA, 14)
sex <- c("f", "m", "m", NA)

saveRDS(list(first, second), "list.rds")
saveRDS(list(autumn = first, spring = second), "named_list.rds")
saveRDS(array(c(first, second), c(4, 4, 2), list(pupils, pupils, NULL)), "array.rds")
saveRDS(aperm(array(c(first, second), c(4, 4, 2), list(pupils, pupils, NULL)), c(3, 1, 2)), "stack.rds")
saveRDS(array(c(first, second), c(4, 4, 2)), "bare_array.rds")
saveRDS(matrix(first, 4, dimnames = list(c(3, 1, 4, 2), NULL)), "row_names.rds")
saveRDS(matrix(first, 4, dimnames = list(NULL, c(3, 1, 4, 2))), "column_names.rds")
gaps <- first == 1
gaps[3, 4] <- NA
saveRDS(gaps, "logical.rds")
saveRDS(Matrix::Matrix(first, sparse = TRUE), "sparse.rds")
saveRDS(data.frame(age = c(13.5, 11.5, 14.5, 12.5), row.names = c(103L, 101L, 104L, 102L)), "numbered_rows.rds")
table <- data.frame(id = pupils, age = as.integer(age), sex = factor(sex))
saveRDS(table[c(3, 1, 4, 2), ], "sorted_rows.rds")
saveRDS(cbind(drink1 = c(p2 = 2, p1 = 1), drink2 = c(4, 3)), "attribute_matrix.rds")
saveRDS(cbind(c("p1", "p2", "p4"), c("p2", "p3", "p1")), "text_matrix.rds")
haven <- data.frame(id = c("p1", "p2"))
haven$x <- structure(c(1, 99), na_values = 99, class = c("haven_labelled_spss", "haven_labelled"))
saveRDS(haven, "haven.rds")

statnet <- function(ties, directed = TRUE) {
  x <- network::network(ties, directed = directed)
  network::set.vertex.attribute(x, "age", age)
  network::set.vertex.attribute(x, "sex", sex)
  x
}
x <- statnet(gaps * 1)
saveRDS(x, "network.rds")
saveRDS(statnet(first + t(first), FALSE), "undirected_network.rds")
saveRDS(list(statnet(first), statnet(second)), "networks.rds")
valued <- network::network(first * 1:4, ignore.eval = FALSE, names.eval = "closeness")
network::delete.edges(valued, network::get.edgeIDs(valued, 2, 3))
saveRDS(valued, "valued_network.rds")
saveRDS(network::network(matrix(1, 2, 3), bipartite = 2, directed = FALSE), "two_mode.rds")

graph <- function(ties, mode) {
  g <- igraph::graph_from_adjacency_matrix(ties, mode)
  igraph::set_vertex_attr(igraph::set_vertex_attr(g, "age", value = age), "sex", value = sex)
}
saveRDS(graph(first, "directed"), "igraph.rds")
saveRDS(graph(first + t(first), "undirected"), "undirected_igraph.rds")
saveRDS(igraph::graph_from_adjacency_matrix(first * 1:4, weighted = TRUE), "weighted_igraph.rds")
study <- list(pupils = table, waves = list(first, second))
save(first, second, table, x, age, graph, study, file = "workspace.RData")

local({
  labels <- list(c("Ada", "Ben", "Cem"), c("art", "band", "chess", "drama"))
  matrix <- matrix(c(1, 0, 1, 0, 0, 1, 0, 0, 0, 1, 1, 1), 3, byrow = TRUE, dimnames = labels)
  sparse <- Matrix::Matrix(matrix, sparse = TRUE)
  waves <- array(matrix, c(3, 4, 4), c(labels, list(NULL)))
  network <- network::network(matrix, bipartite = 3, directed = FALSE)
  igraph <- igraph::graph_from_incidence_matrix(matrix)
  save(igraph, matrix, network, sparse, waves, file = "clubs.RData")
})
