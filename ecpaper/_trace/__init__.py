"""From a user's file to a trace of failures, and from that trace to a source rate.

    file --read--> one of the forms --> Table --columns--> trace --sizing--> rate --report--> text

`read` opens the file and tells its form. Each of the `forms` but ping gives a `Table`, in which
`columns` finds the data and `links` the rows of one link. The data is `outcomes` or a `counter`, as
its `words` tell, and `crosscheck` compares it with the other columns. A `Request` carries the
user's options in and the warnings out. `command` is `ecpaper trace`.
"""
