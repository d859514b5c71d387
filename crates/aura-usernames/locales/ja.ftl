usernames = ユーザー名
usernames-or-email = メールアドレスまたはユーザー名
usernames-title = ユーザー名
usernames-hint = 文字または数字で 3～32 文字。設定しない場合は空欄にしてください。
usernames-none = ユーザー名は設定されていません。
usernames-choose = ユーザー名を設定
usernames-change = ユーザー名を変更
usernames-saved = ユーザー名を保存しました。
usernames-removed = ユーザー名を削除しました。

error-usernames-length = 3～32 文字で入力してください
error-usernames-characters = 使用できるのは、文字、数字、ピリオド、ハイフン、アンダースコアのみです
error-usernames-separator = ピリオド、ハイフン、アンダースコアは、文字または数字の間でのみ使用できます
error-usernames-letter = 数字や記号以外の文字を 1 つ以上含めてください
error-usernames-alphabets = 異なる言語の文字を混在させることはできません
error-usernames-reserved = このユーザー名は予約されているため使用できません
error-usernames-taken = このユーザー名はすでに使用されています

mail-usernames-subject = ユーザー名が変更されました
mail-usernames-now = お客様のアカウントのユーザー名が { $name } になりました。
mail-usernames-changed = お客様のアカウントのユーザー名が変更されました。
mail-usernames-removed = お客様のアカウントのユーザー名が削除されました。
mail-usernames-advice = お心当たりがない場合は、今すぐパスワードを再設定してください。メールアドレスでいつでもログインできます。
