datatype list = datatype list
exception Empty = Empty

val null = null and length = length and hd = hd and tl = tl and rev = rev
and app = app and map = map and foldl = foldl and foldr = foldr
and revAppend : 'a list * 'a list -> 'a list = Prim.revAppend

fun (xs : 'a list) @ (ys : 'a list) : 'a list = Prim.append (xs, ys)
fun concat lists = foldr op @ [] lists
fun getItem (x :: rest) = SOME (x, rest)
  | getItem [] = NONE
fun last [x] = x
  | last list = last (tl list)
fun drop (list, 0) = list
  | drop (_ :: rest, n) = if n > 0 then drop (rest, n - 1) else raise Subscript
  | drop ([], _) = raise Subscript
fun nth (list, n) = case drop (list, n) of x :: _ => x | [] => raise Subscript
fun take (list, n) =
  let fun loop (_, 0, done) = rev done
        | loop (x :: rest, n, done) = loop (rest, n - 1, x :: done)
        | loop ([], _, _) = raise Subscript
  in loop (list, n, []) end
fun mapPartial f list = rev (foldl (fn (x, kept) => case f x of SOME y => y :: kept | NONE => kept) [] list)
fun find wanted (x :: rest) = if wanted x then SOME x else find wanted rest
  | find _ [] = NONE
fun filter keep list =
  if Prim.isUnread list then Prim.filterUnread (keep, list)
  else rev (foldl (fn (x, kept) => if keep x then x :: kept else kept) [] list)
fun partition keep list =
  let fun loop (x :: rest, yes, no) = if keep x then loop (rest, x :: yes, no) else loop (rest, yes, x :: no)
        | loop ([], yes, no) = (rev yes, rev no)
  in loop (list, [], []) end
local
  fun some holds (x :: rest) = holds x orelse some holds rest
    | some _ [] = false
  fun every holds (x :: rest) = holds x andalso every holds rest
    | every _ [] = true
in
  fun exists holds list = if Prim.isUnread list then length (filter holds list) > 0 else some holds list
  fun all holds list = if Prim.isUnread list then length (filter (not o holds) list) = 0 else every holds list
end
fun tabulate (n, f) =
  let fun loop (i, done) = if i = n then rev done else loop (i + 1, f i :: done)
  in if n < 0 then raise Size else loop (0, []) end
fun collate compare (x :: xs, y :: ys) = (case compare (x, y) of EQUAL => collate compare (xs, ys) | order => order)
  | collate _ ([], []) = EQUAL
  | collate _ ([], _) = LESS
  | collate _ (_, []) = GREATER
