"""The unpenalised maximum likelihood on a given graph, which EBIC scores."""
