type vector = string and elem = char

val fromList = implode and length = size and sub = String.sub and map = String.map and concat = concat

fun mapi f text = fromList (List.tabulate (length text, fn i => f (i, sub (text, i))))
fun update (text, index, new) = (sub (text, index); mapi (fn (i, c) => if i = index then new else c) text)
